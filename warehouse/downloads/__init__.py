"""Fetch data sets from the GBIF and COAT portals."""
