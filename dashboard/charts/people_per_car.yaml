slice_name: Planned people per car
description: A driver with no rider counts as a car of one.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: mean_people_per_car
  subtitle: counting those who drive alone
  y_axis_format: ".2f"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 417e3634-0aea-5bbd-86f7-f0eaaf79c41b
uuid: 7fec9742-7edc-5cf3-9fa2-4b24846aa760
version: 1.0.0
