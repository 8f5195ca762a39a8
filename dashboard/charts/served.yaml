slice_name: Served
description: Booked riders, of those who neither cancelled nor were booked otherwise.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: share_served
  subtitle: of those who needed one
  y_axis_format: ".1%"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: 6a788c04-de79-5a71-827b-cfd39123cfd6
version: 1.0.0
