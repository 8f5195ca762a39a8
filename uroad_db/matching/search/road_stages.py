# MOVED
from uroad_db.matching.road_stages import RoadStages as RoadStages
