SELECT epoch_s, to_timestamp(epoch_s) AT TIME ZONE %s FROM coming_year_s() AS epoch_s
