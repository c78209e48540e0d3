"""Roads from a layer of lines: a shapefile, a GeoPackage, GeoParquet or a GeoDataFrame."""
