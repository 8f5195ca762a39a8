# MOVED
from uroad_db.matching.candidate_search import Found as Found
