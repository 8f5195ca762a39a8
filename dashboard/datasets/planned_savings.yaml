table_name: planned_savings
schema: uroad
main_dttm_col: service_date
columns:
  - {column_name: service_date, type: DATE, verbose_name: Day, is_dttm: true}
  - {column_name: person_trips, type: INTEGER}
  - {column_name: cars, type: INTEGER}
  - {column_name: planned_km_saved, type: NUMERIC}
  - {column_name: planned_co2_kg_saved, type: NUMERIC}
metrics:
  - metric_name: total_km
    verbose_name: Planned km saved
    expression: SUM(planned_km_saved)
    d3format: ",.0f"
  - metric_name: total_co2_kg
    verbose_name: Planned kg of CO2 saved
    expression: SUM(planned_co2_kg_saved)
    d3format: ",.0f"
  - metric_name: mean_people_per_car
    verbose_name: Planned people per car
    expression: 1.0 * SUM(person_trips) / NULLIF(SUM(cars), 0)
    d3format: ".2f"
database_uuid: 18e4999b-bc00-5ecf-ab1c-38e31a8e81dc
uuid: 417e3634-0aea-5bbd-86f7-f0eaaf79c41b
version: 1.0.0
