model Hygov "A water turbine with a transient droop, and no limits"
  extends Microgrid.Interfaces.Governor;
  parameter Real R = 0.04 "Permanent droop";
  parameter Real r = 0.5 "Transient droop";
  parameter Real Tr(unit = "s") = 1 "Reset time";
  parameter Real Tf(unit = "s") = 0.05 "Lag of the filter";
  parameter Real Tg(unit = "s") = 0.2 "Lag of the gate";
  parameter Real Tw(unit = "s") = 1 "Starting time of the water";
  parameter Real At = 1 "Gain of the turbine";
  parameter Real qnl = 0 "Flow at no load";
  Real error(start = 0, fixed = true) "Filtered error";
  Real integral(start = 0.5, fixed = true);
  Real gate(start = 0.5, fixed = true);
  Real water(start = 0.5, fixed = true) "Flow";
  Real head = (water/gate)^2;
equation
  Tf*der(error) = R*(Pref - loading) - speedError - error;
  r*Tr*der(integral) = error;
  loading = integral + error/r;
  Tg*der(gate) = loading - gate;
  Tw*der(water) = 1 - head;
  Pm = At*head*(water - qnl);
end Hygov;
