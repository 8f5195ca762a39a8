table_name: daily_totals
schema: uroad
main_dttm_col: service_date
columns:
  - {column_name: service_date, type: DATE, verbose_name: Day, is_dttm: true}
  - {column_name: requested, type: INTEGER}
  - {column_name: matched, type: INTEGER}
  - {column_name: unserved, type: INTEGER}
  - {column_name: missed, type: INTEGER}
  - {column_name: waiting, type: INTEGER}
  - {column_name: cancelled, type: INTEGER}
  - {column_name: not_needed, type: INTEGER}
  - {column_name: cars, type: INTEGER}
  - {column_name: fares, type: NUMERIC}
metrics:
  - metric_name: total_requested
    verbose_name: Requests
    expression: SUM(requested)
    d3format: ",d"
  - metric_name: total_matched
    verbose_name: Booked
    expression: SUM(matched)
    d3format: ",d"
  - metric_name: total_unserved
    verbose_name: Unserved
    expression: SUM(unserved)
    d3format: ",d"
  - metric_name: total_missed
    verbose_name: Missed
    expression: SUM(missed)
    d3format: ",d"
  - metric_name: total_waiting
    verbose_name: Waiting
    expression: SUM(waiting)
    d3format: ",d"
  - metric_name: total_cancelled
    verbose_name: Cancelled
    expression: SUM(cancelled)
    d3format: ",d"
  - metric_name: total_not_needed
    verbose_name: Not needed
    expression: SUM(not_needed)
    d3format: ",d"
  - metric_name: total_cars
    verbose_name: Cars
    expression: SUM(cars)
    d3format: ",d"
  - metric_name: total_fares
    verbose_name: Fares
    expression: SUM(fares)
    d3format: ",.2f"
  - metric_name: share_served
    verbose_name: Served
    expression: 1.0 * SUM(matched) / NULLIF(SUM(requested - cancelled - not_needed), 0)
    d3format: ".1%"
  - metric_name: latest_day
    expression: MAX(service_date)
database_uuid: 18e4999b-bc00-5ecf-ab1c-38e31a8e81dc
uuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c
version: 1.0.0
