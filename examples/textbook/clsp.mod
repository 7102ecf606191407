# The CLSP with setup times, in GMPL. run_gmpl.py gives it an instance.

set J;
param T integer;
param length{1..T};
param unit_time{J};
param setup_time{J};
param setup_cost{J};
param holding_cost{J};
param initial_stock{J};
param demand{J, 1..T};

var x{J, 1..T} >= 0;
var stock{J, 1..T} >= 0;
var y{J, 1..T} binary;

minimize cost: sum{j in J, t in 1..T} (setup_cost[j] * y[j,t] + holding_cost[j] * stock[j,t]);

s.t. balance{j in J, t in 1..T}: (if t = 1 then initial_stock[j] else stock[j,t-1]) + x[j,t] - demand[j,t] = stock[j,t];
s.t. lot_needs_setup{j in J, t in 1..T}: unit_time[j] * x[j,t] <= length[t] * y[j,t];
s.t. capacity{t in 1..T}: sum{j in J} (unit_time[j] * x[j,t] + setup_time[j] * y[j,t]) <= length[t];

end;
