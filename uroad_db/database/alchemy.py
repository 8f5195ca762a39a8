# MOVED
from uroad_db.database.session import alchemy_transaction as alchemy_transaction
