table_name: shortage
schema: uroad
main_dttm_col: service_date
columns:
  - {column_name: service_date, type: DATE, verbose_name: Day, is_dttm: true}
  - {column_name: hour, type: INTEGER, verbose_name: Hour}
  - {column_name: without_a_seat, type: INTEGER}
  - {column_name: unbooked_drivers, type: INTEGER}
metrics:
  - metric_name: total_without_a_seat
    verbose_name: Riders without a seat
    expression: SUM(without_a_seat)
    d3format: ",d"
  - metric_name: total_unbooked_drivers
    verbose_name: Drivers without a rider
    expression: SUM(unbooked_drivers)
    d3format: ",d"
database_uuid: 18e4999b-bc00-5ecf-ab1c-38e31a8e81dc
uuid: 480d2c69-190b-5a34-95c7-772b2d46cba6
version: 1.0.0
