# MOVED
from uroad_db.matching.candidate_search import search as search
