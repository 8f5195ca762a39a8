slice_name: Cars
description: Booked cars, each counted once.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_cars
  subtitle: with a rider aboard
  y_axis_format: ",d"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: 1cbf50e8-2883-520c-8ba3-c52e5393f63d
version: 1.0.0
