"""The staff list, and the requests that are planned from it. sql/schema/64_commuters.sql has the rules."""
