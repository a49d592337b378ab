# ARCA_OPTIONS goes to every process: ARCA_OPTIONS="--symbols XYZ --at 10:00" honcho start
controller: arca serve controller ${ARCA_OPTIONS---symbols XYZ,ABC}
router: arca serve router $ARCA_OPTIONS
marketdata: arca serve marketdata $ARCA_OPTIONS
fix: arca serve fix $ARCA_OPTIONS
# The shards, and whatever else the options and the configuration ask for, such as an away market.
rest: arca up --besides controller,router,marketdata,fix $ARCA_OPTIONS
