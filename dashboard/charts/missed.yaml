slice_name: Missed
description: Riders who expired without any run seeing them.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_missed
  subtitle: seen by no run
  y_axis_format: ",d"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: 49f61ac1-52c6-51e3-9a9f-65f6f1a0395c
version: 1.0.0
