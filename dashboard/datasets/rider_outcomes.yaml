table_name: rider_outcomes
schema: uroad
main_dttm_col: service_date
columns:
  - {column_name: service_date, type: DATE, verbose_name: Day, is_dttm: true}
  - {column_name: outcome, type: TEXT, verbose_name: Outcome}
  - {column_name: reason, type: TEXT, verbose_name: Reason}
  - {column_name: explanation, type: TEXT, verbose_name: Why}
  - {column_name: origin_lon, type: DOUBLE PRECISION}
  - {column_name: origin_lat, type: DOUBLE PRECISION}
metrics:
  - metric_name: total_riders
    verbose_name: Riders
    expression: COUNT(*)
    d3format: ",d"
  - metric_name: dot_size
    verbose_name: Dot size
    expression: 1 + 2 * SQRT(COUNT(*) FILTER (WHERE outcome = 'unserved'))
database_uuid: 18e4999b-bc00-5ecf-ab1c-38e31a8e81dc
uuid: d4575e7b-5693-5dcb-91cb-e5c4144a0798
version: 1.0.0
