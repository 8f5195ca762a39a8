slice_name: Requests
description: Riders' requests, each counted once.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_requested
  subtitle: for a seat
  y_axis_format: ",d"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: 91c3553b-f53e-522b-bc4e-cfe9ee7265c7
version: 1.0.0
