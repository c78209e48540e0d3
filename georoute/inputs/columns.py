"""The names that columns usually have, in English, Spanish, Portuguese, French and German.

They are written as `text.plain` leaves them, the likeliest first.
"""


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _joined(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for a in first for b in second for name in (a + b, b + a))


_LON = _names("lon longitude lng long longitud langengrad laengengrad lange laenge")
_LAT = _names("lat latitude latitud breitengrad breite")
_OF = _names(
    "wgs84 gps deg dd incident call scene location point geo coord coords coordinate coordenada "
    "coordonnee koordinate utm einsatz einsatzort"
)
# Pairs of x and y. Degrees come before a projection, for files that have both.
XY = (
    (_LON + _joined(_LON, _OF), _LAT + _joined(_LAT, _OF)),
    (
        (
            "x",
            *_joined(("x",), _OF),
            *_names("coordenadaxutm easting east este leste rechtswert ost"),
        ),
        ("y", *_joined(("y",), _OF), *_names("coordenadayutm northing north norte hochwert nord")),
    ),
)
LON_FIRST = _names("lonlat lnglat longlat longitudelatitude xy")
POINT = LON_FIRST + _names(
    "geometry geom thegeom wkt latlon latlng latlong latitudelongitude coordinates coords "
    "coordenadas coordonnees koordinaten geopoint geopoint2d point position location caselocation "
    "reportlocation incidentlocation location1 geolocation ubicacion localizacion localizacao "
    "localisation standort"
)

NAME = _names("name nombre nome nom bezeichnung")
SITE_ID = _names("station hospital site estacion estacao base wache id")
WEIGHT = _names(
    "weight weights demand calls population pop poblacion populacao bevolkerung bevoelkerung "
    "einwohner habitantes habitants residents peso poids gewicht"
)
CAPACITY = _names("capacity capacidad capacidade capacite kapazitat kapazitaet")
AMBULANCES = _names("ambulances units ambulancias fahrzeuge rettungswagen")
MAX_DEMAND = _names("maxdemand demandcapacity")
BAYS = _names("bays handoverbays")
CAPABILITIES = _names("capabilities capability specialties")
LABS = _names("labs cathlabs")

_WHEN = _names("dttm datetime timestamp time at date dt")


def _moment(events: str, whole: str = "") -> tuple[str, ...]:
    """Names for the time of an event, such as "received", "received_at" and "time received"."""
    return _joined(_names(events), _WHEN[:5]) + _names(whole) + _names(events)


CALL_TIME = _moment(
    "received callreceived call incident created creation alarm reported",
    "datetime timestamp dateandtime fechahora fechayhora datahora dataehora dateheure dateetheure "
    "horodatage datumzeit datumuhrzeit zeitstempel zeitpunkt alarmzeit eingangszeit notrufeingang "
    "fechahorallamada horallamada datahorachamada datahorachamado heureappel dateheureappel "
    "time hora heure uhrzeit zeit horario hour",
)
CALL_DATE = _names(
    "date calldate incidentdate receiveddate datereceived fecha data datum fechallamada "
    "datachamada dateappel einsatzdatum day dia jour tag"
)
ON_SCENE = _moment(
    "onscene atscene arrived arrival arrivedonscene scenearrival",
    "llegada horallegada chegada horachegada arrivee heurearrivee surplace ankunft eintreffzeit",
)
LEFT_SCENE = _moment(
    "transport leftscene departscene departedscene", "traslado transporte departlieux abfahrt"
)
AT_HOSPITAL = _moment(
    "athospital hospitalarrival arrivedhospital",
    "hospitaldttm hospitaltime hospitaldatetime llegadahospital chegadahospital arriveehopital "
    "ankunftklinik ankunftkrankenhaus",
)
AVAILABLE = _moment("available clear cleared inservice", "disponible disponivel einsatzbereit")
CALL_ID = _names(
    "callnumber callid callno incidentnumber incidentid incidentno incidentnum eventnumber eventid "
    "cadnumber cadid casenumber caseid numexpediente expediente numeroincidente idincidente "
    "idllamada numerollamada idchamada numerochamada ocorrencia numeroocorrencia idocorrencia "
    "numerointervention idintervention numeroappel einsatznummer einsatznr einsatzid id"
)
PRIORITY = _names("priority finalpriority prioridad prioridade priorite prioritat prioritaet")

FROM = _names("from origin start source station origen origem depart von")
TO = _names("to destination dest end target scene destino arrivee nach ziel")
SECONDS = _names(
    "seconds travels traveltimes travelseconds durations durationseconds secs segundos secondes "
    "sekunden"
)
MINUTES = _names("minutes travelmin traveltimemin travelminutes durationmin minutos minuten")
DEPARTED = _moment("departed departure enroute start response", "salida saida depart abfahrt")
ARRIVED = ON_SCENE + _moment("end")


def at_end(names: tuple[str, ...], end: tuple[str, ...]) -> tuple[str, ...]:
    """Names of a column at one end of a trip, such as "from_lon"."""
    return _joined(names, end)
