slice_name: Planned km saved
description: Booked riders' own trips less their cars' detours.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_km
  subtitle: if each rider would have driven alone
  y_axis_format: ",.0f"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 417e3634-0aea-5bbd-86f7-f0eaaf79c41b
uuid: abe2c9a7-caa0-5791-9f1d-c27be679a072
version: 1.0.0
