# yaml-language-server: $schema=study.schema.json
# Programmes and views of risk side by side, on the same years. Every input is made up.
name: alternatives
currency: EUR
exchange_rates: {CHF: 1.05}  # Euros for one franc.

losses:
  elt:
    - {file: inputs/windstorm_elt.csv, tags: {peril: windstorm}}
    - {file: inputs/earthquake_elt.csv, tags: {peril: earthquake}}
    - {file: inputs/flood_elt.csv, tags: {peril: flood, basin: Rivers, zone: Rivers}, currency: CHF}
  years: 200000
  by: [peril]
  # Our own view: more wind than the model has, in winter, and in clusters.
  view:
    - scope: {peril: windstorm}
      frequency: 1.1
      variation: 0.5
      season: [25, 20, 12, 2, 0, 0, 0, 0, 1, 8, 12, 20]
    - {scope: {peril: flood}, loss: 1.2}

programme:
  - {name: layer_1, type: occurrence, priority: 1, attachment: 150e6, limit: 150e6, reinstatements: [1.0],
     technical: &loads {sd_load: 0.1, capital_load: 0.02, brokerage: 0.1}}
  - {name: layer_2, type: occurrence, priority: 1, attachment: 300e6, limit: 400e6, reinstatements: [1.0],
     technical: *loads}

# Each is the study with some keys set, as `--set` would.
alternatives:
  - name: higher_retention
    set: {programme.layer_1.attachment: 200e6, programme.layer_1.limit: 100e6}
  - name: no_first_layer
    set: {programme.layer_1: null}
  - name: with_bond
    set:
      programme.bond: {type: bond, priority: 2, attachment: 550e6, limit: 200e6, principal: 200e6, spread: 5.5%}
  - name: model_view
    set: {losses.view: null}
