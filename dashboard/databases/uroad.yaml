# `uroad dashboard` adds sqlalchemy_uri.
database_name: Uroad
expose_in_sqllab: true
allow_dml: false
allow_csv_upload: false
extra: {}
uuid: 18e4999b-bc00-5ecf-ab1c-38e31a8e81dc
version: 1.0.0
