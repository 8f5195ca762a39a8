slice_name: Booked
description: Riders with an active booking.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_matched
  subtitle: riders with a seat
  y_axis_format: ",d"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
uuid: e4d61fbb-e753-529c-9465-ee974db9b1af
version: 1.0.0
