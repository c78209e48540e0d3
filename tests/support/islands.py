"""Maps whose roads are in several parts."""


def streets(osm, west, south, block=200):
    """Adds four streets by four, which are 24 blocks long in all."""
    steps = [block * i for i in range(4)]
    for step in steps:
        osm.road(*[(west + step, south + along) for along in steps])
        osm.road(*[(west + along, south + step) for along in steps])
    return osm
