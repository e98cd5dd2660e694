\ A town builds heat pumps and boilers for its district heating, before the weather is known.
\ Each day it runs them to meet the demand, and what it cannot supply is shed, at a price.
\ Capacities and heat are in MW, and costs are for one day.
Minimize
 cost: 40 build_pump + 15 build_boiler + 25 run_pump + 90 run_boiler + 300 shed
Subject To
 demand: run_pump + run_boiler + shed >= 60
 pump: run_pump - build_pump <= 0
 boiler: run_boiler - build_boiler <= 0
End
