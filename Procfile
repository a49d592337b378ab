# ARCA_OPTIONS goes to every process: ARCA_OPTIONS="--symbols XYZ --at 10:00" honcho start
# It runs two shards and no away market, whatever those options say.
controller: arca serve controller --shards 2 ${ARCA_OPTIONS---symbols XYZ,ABC}
router: arca serve router --shards 2 $ARCA_OPTIONS
marketdata: arca serve marketdata --shards 2 $ARCA_OPTIONS
shard0: arca serve shard-0 --shards 2 $ARCA_OPTIONS
shard1: arca serve shard-1 --shards 2 $ARCA_OPTIONS
fix: arca serve fix --shards 2 $ARCA_OPTIONS
