table_name: road_totals
schema: uroad
main_dttm_col: service_date
columns:
  - {column_name: service_date, type: DATE, verbose_name: Day, is_dttm: true}
  - {column_name: road_name, type: TEXT, verbose_name: Road}
  - {column_name: car_km, type: NUMERIC}
  - {column_name: busiest_stretch_cars, type: INTEGER}
metrics:
  - metric_name: total_car_km
    verbose_name: Car km
    expression: SUM(car_km)
    d3format: ",.0f"
  - metric_name: peak_cars
    verbose_name: Peak cars a day
    expression: MAX(busiest_stretch_cars)
    d3format: ",d"
database_uuid: 18e4999b-bc00-5ecf-ab1c-38e31a8e81dc
uuid: e3794d88-fa94-5b6f-963c-2b07a820c00a
version: 1.0.0
