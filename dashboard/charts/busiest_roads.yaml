slice_name: Busiest roads
description: By the distance that booked cars drive on them. The peak is one day's cars on one stretch.
viz_type: table
params:
  viz_type: table
  query_mode: aggregate
  groupby: [road_name]
  metrics: [total_car_km, peak_cars]
  order_desc: true
  show_cell_bars: true
  color_pn: false
  column_config: {total_car_km: {columnWidth: 220}, peak_cars: {showCellBars: false}}
  row_limit: 10
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
    - {expressionType: SIMPLE, clause: WHERE, subject: road_name, operator: IS NOT NULL}
dataset_uuid: e3794d88-fa94-5b6f-963c-2b07a820c00a
uuid: 66c7afd2-8cf5-5dcc-b80e-099260ed6537
version: 1.0.0
