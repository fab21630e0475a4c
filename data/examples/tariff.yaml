# yaml-language-server: $schema=study.schema.json
# A rating grid from the earthquake model. It needs the `tariff` extra. The island and all its data are made up.
# Then: perilflow quote latest inputs/risks.csv --accounts inputs/risk_accounts.csv
name: tariff
currency: EUR

earthquake:
  sources:  # earthquake.yaml fits these to a catalogue.
    - {name: west, type: zone, region: {file: inputs/regions.geojson, where: {name: west}},
       rate: 0.06, b: 1, max_magnitude: 6.8}
    - {name: east, type: zone, region: {file: inputs/regions.geojson, where: {name: east}},
       rate: 0.14, b: 1, max_magnitude: 6.8}
    - {name: cape fault, type: fault, trace: {file: inputs/regions.geojson, where: {name: fault}},
       dip: 60, mechanism: normal, slip_rate: 0.8, min_magnitude: 6.5, max_magnitude: 7.3}
  ground_motion: akkar_2014_joyner_boore
  exposure: {file: inputs/sites.csv}

tariff:
  grid:  # Or fit to your own losses, with site_losses: {file: ...}.
    region: {file: inputs/regions.geojson, where: {name: island}}
    spacing: 8  # In km. Every kind of building stands at each point.
  soils: [360, 750]  # Where each band starts.
  eras: [1919, 1995, 2005]
  heights: [3, 6]
  holdout: 0.25
  mbbefd: {quantile: 0.5}
