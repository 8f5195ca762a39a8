slice_name: Planned kg of CO2 saved
description: The planned km at the setting co2_g_per_km.
viz_type: big_number_total
params:
  viz_type: big_number_total
  metric: total_co2_kg
  subtitle: from those kilometres
  y_axis_format: ",.0f"
  header_font_size: 0.5
  subtitle_font_size: 0.2
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
dataset_uuid: 417e3634-0aea-5bbd-86f7-f0eaaf79c41b
uuid: 95233346-b624-559a-a95d-b77b385a6f3c
version: 1.0.0
