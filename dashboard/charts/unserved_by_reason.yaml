slice_name: Unserved riders by reason
description: Each rider once, with the reason from the last run that saw them.
viz_type: table
params:
  viz_type: table
  query_mode: aggregate
  groupby: [explanation]
  metrics: [total_riders]
  order_desc: true
  show_cell_bars: true
  color_pn: false
  column_config: {total_riders: {columnWidth: 110}}
  row_limit: 100
  adhoc_filters:
    - {expressionType: SIMPLE, clause: WHERE, subject: service_date, operator: TEMPORAL_RANGE, comparator: No filter}
    - {expressionType: SIMPLE, clause: WHERE, subject: outcome, operator: "==", comparator: unserved}
dataset_uuid: d4575e7b-5693-5dcb-91cb-e5c4144a0798
uuid: 7c9e0b60-c41d-56d9-a246-06cfd1bc9add
version: 1.0.0
