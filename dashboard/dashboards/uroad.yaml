dashboard_title: Uroad carpools
slug: uroad
published: true
css: |
  .dashboard-component-chart-holder { border-radius: 10px; }
  /* The top ten always reach their row limit, which needs no warning. */
  [data-test-chart-name="Busiest roads"] .anticon-warning { display: none; }
  .cell-bar { background-color: rgba(42, 157, 143, 0.25) !important; }
metadata:
  color_scheme: supersetColors
  label_colors:
    total_matched: "#2a9d8f"
    total_unserved: "#e4572e"
    total_missed: "#f3b23e"
    total_waiting: "#5b8fd6"
    total_cancelled: "#8d99a6"
    total_not_needed: "#d3d9df"
    total_without_a_seat: "#e4572e"
    total_unbooked_drivers: "#8d99a6"
    total_km: "#2a9d8f"
    booked: "#2a9d8f"
    unserved: "#e4572e"
  # The views share only their date, so a click on one chart could not filter the others.
  cross_filters_enabled: false
  filter_bar_orientation: HORIZONTAL
  native_filter_configuration:
    - id: NATIVE_FILTER-dates
      name: Dates
      type: NATIVE_FILTER
      filterType: filter_time
      targets: [{}]
      controlValues: {}
      cascadeParentIds: []
      defaultDataMask: {extraFormData: {}, filterState: {}}
      scope: {rootPath: [ROOT_ID], excluded: []}
    - id: NATIVE_FILTER-day
      name: Day
      type: NATIVE_FILTER
      filterType: filter_select
      targets: [{column: {name: service_date}, datasetUuid: 1bca35d7-ab4f-590b-ab3f-5ce63787519c}]
      controlValues: {multiSelect: false, sortAscending: false}
      cascadeParentIds: []
      defaultDataMask: {extraFormData: {}, filterState: {}}
      scope: {rootPath: [ROOT_ID], excluded: [7, 8, 16]}  # The charts by day keep their trend.
# A row is 12 wide, and a unit of height is 8 pixels. Superset finds each chart by its uuid, and renumbers it.
position:
  DASHBOARD_VERSION_KEY: v2
  ROOT_ID: {id: ROOT_ID, type: ROOT, children: [GRID_ID]}
  GRID_ID:
    id: GRID_ID
    type: GRID
    children: [ROW-totals, ROW-trend, ROW-unserved, ROW-pressure, HEADER-savings, ROW-savings, ROW-savings_trend]

  ROW-totals:
    id: ROW-totals
    type: ROW
    children: [CHART-requests, CHART-booked, CHART-served, CHART-unserved, CHART-missed, CHART-cars]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-requests:
    id: CHART-requests
    type: CHART
    children: []
    meta: {width: 2, height: 18, chartId: 1, uuid: 91c3553b-f53e-522b-bc4e-cfe9ee7265c7}
  CHART-booked:
    id: CHART-booked
    type: CHART
    children: []
    meta: {width: 2, height: 18, chartId: 2, uuid: e4d61fbb-e753-529c-9465-ee974db9b1af}
  CHART-served:
    id: CHART-served
    type: CHART
    children: []
    meta: {width: 2, height: 18, chartId: 3, uuid: 6a788c04-de79-5a71-827b-cfd39123cfd6}
  CHART-unserved:
    id: CHART-unserved
    type: CHART
    children: []
    meta: {width: 2, height: 18, chartId: 4, uuid: 9294c463-fe41-56ad-890c-40be5313b8e2}
  CHART-missed:
    id: CHART-missed
    type: CHART
    children: []
    meta: {width: 2, height: 18, chartId: 5, uuid: 49f61ac1-52c6-51e3-9a9f-65f6f1a0395c}
  CHART-cars:
    id: CHART-cars
    type: CHART
    children: []
    meta: {width: 2, height: 18, chartId: 6, uuid: 1cbf50e8-2883-520c-8ba3-c52e5393f63d}

  ROW-trend:
    id: ROW-trend
    type: ROW
    children: [CHART-riders_by_day, CHART-days]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-riders_by_day:
    id: CHART-riders_by_day
    type: CHART
    children: []
    meta: {width: 6, height: 44, chartId: 7, uuid: e9b881b8-99b7-5745-9e20-833286e7106b}
  CHART-days:
    id: CHART-days
    type: CHART
    children: []
    meta: {width: 6, height: 44, chartId: 8, uuid: 6324aa0d-82c4-5591-aadd-8386180c8657}

  ROW-unserved:
    id: ROW-unserved
    type: ROW
    children: [CHART-unserved_map, CHART-unserved_by_reason]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-unserved_map:
    id: CHART-unserved_map
    type: CHART
    children: []
    meta: {width: 6, height: 46, chartId: 9, uuid: dacac8be-f618-568a-b38f-0dfb62004ef2}
  CHART-unserved_by_reason:
    id: CHART-unserved_by_reason
    type: CHART
    children: []
    meta: {width: 6, height: 46, chartId: 10, uuid: 7c9e0b60-c41d-56d9-a246-06cfd1bc9add}

  ROW-pressure:
    id: ROW-pressure
    type: ROW
    children: [CHART-shortage_by_hour, CHART-busiest_roads]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-shortage_by_hour:
    id: CHART-shortage_by_hour
    type: CHART
    children: []
    meta: {width: 6, height: 50, chartId: 11, uuid: 5303d30a-0994-554b-8862-cf718a5c2a09}
  CHART-busiest_roads:
    id: CHART-busiest_roads
    type: CHART
    children: []
    meta: {width: 6, height: 50, chartId: 12, uuid: 66c7afd2-8cf5-5dcc-b80e-099260ed6537}

  HEADER-savings:
    id: HEADER-savings
    type: HEADER
    children: []
    meta: {text: "Savings: planned, not observed", headerSize: MEDIUM_HEADER, background: BACKGROUND_TRANSPARENT}

  ROW-savings:
    id: ROW-savings
    type: ROW
    children: [CHART-km_saved, CHART-co2_saved, CHART-people_per_car]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-km_saved:
    id: CHART-km_saved
    type: CHART
    children: []
    meta: {width: 4, height: 18, chartId: 13, uuid: abe2c9a7-caa0-5791-9f1d-c27be679a072}
  CHART-co2_saved:
    id: CHART-co2_saved
    type: CHART
    children: []
    meta: {width: 4, height: 18, chartId: 14, uuid: 95233346-b624-559a-a95d-b77b385a6f3c}
  CHART-people_per_car:
    id: CHART-people_per_car
    type: CHART
    children: []
    meta: {width: 4, height: 18, chartId: 15, uuid: 7fec9742-7edc-5cf3-9fa2-4b24846aa760}

  ROW-savings_trend:
    id: ROW-savings_trend
    type: ROW
    children: [CHART-savings_by_day]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-savings_by_day:
    id: CHART-savings_by_day
    type: CHART
    children: []
    meta: {width: 12, height: 32, chartId: 16, uuid: bd7b4057-f2b2-53ee-a88f-f480e870bb98}
uuid: e0551ba4-25a5-5272-8866-c9ace1e66bd6
version: 1.0.0
