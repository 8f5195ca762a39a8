slice_name: Where unserved riders start
description: Booked riders are drawn too, to show where the service works.
viz_type: deck_scatter
params:
  viz_type: deck_scatter
  spatial: {type: latlong, lonCol: origin_lon, latCol: origin_lat}
  dimension: outcome
  color_scheme_type: categorical_palette
  color_scheme: supersetColors
  point_radius_fixed: {type: metric, value: dot_size}
  point_unit: radius_m
  multiplier: 150
  min_radius: 2
  max_radius: 12
  legend_position: tr
  autozoom: true
  viewport: {longitude: 0, latitude: 0, zoom: 1, bearing: 0, pitch: 0}
  mapbox_style: https://tile.openstreetmap.org/{z}/{x}/{y}.png
  row_limit: 20000
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
    - {expressionType: SIMPLE, clause: WHERE, subject: outcome, operator: IN, comparator: [unserved, booked]}
dataset_uuid: d4575e7b-5693-5dcb-91cb-e5c4144a0798
uuid: dacac8be-f618-568a-b38f-0dfb62004ef2
version: 1.0.0
