slice_name: Unserved
description: Riders who took part in a run, and expired with no booking.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_unserved
  subtitle: no run found them a seat
  y_axis_format: ",d"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: 9294c463-fe41-56ad-890c-40be5313b8e2
version: 1.0.0
