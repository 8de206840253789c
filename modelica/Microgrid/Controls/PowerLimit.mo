within Microgrid.Controls;
model PowerLimit "Keeps the bridge's power within bounds, by shifting a grid-forming inverter's speed"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Boolean following = false "Whether the control follows the grid, so that it is only told its room" annotation(Evaluate = true);
  parameter Boolean harvesting = false "Whether to run at the dc side's upper bound is normal" annotation(Evaluate = true);
  parameter Boolean heeded = false "Whether a following control keeps to its room" annotation(Evaluate = true);
  parameter Units.Power Pmax(min = 0) = rating "Most that the bridge delivers"
    annotation(Dialog(group = "Limits"), __Microgrid_limit = "upper");
  parameter Units.Power Pmin(max = 0) = -Pmax "Least that the bridge delivers"
    annotation(Dialog(group = "Limits"), __Microgrid_limit = "lower");
  parameter Units.AngularVelocity wLimit(min = 1e-6) = 100*frequencyScale "Corner of the filter of the bridge's power"
    annotation(Dialog(group = "Gains"));
  parameter Units.PerUnit KpLimit(min = 1e-9) = 0.015 "Shift of the speed for an excess of power, both in per unit"
    annotation(Dialog(group = "Gains", enable = not following));
  parameter Units.Time TiLimit(min = 1e-6) = 0.1/frequencyScale "Integral time of the shift"
    annotation(Dialog(group = "Gains", enable = not following));
  parameter Units.PerUnit Ksync(min = 0) = 8 "Power that is counted for the q voltage that a current limit withholds, both in per unit"
    annotation(Dialog(group = "Gains", enable = not following));
  input Units.Power pBridge = 0 "Power into the bridge";
  input Units.Power dcMost = Pmax "Most that the dc side can deliver";
  input Units.Power dcLeast = Pmin "Least that the dc side can deliver";
  Interfaces.RealInput withheld(unit = "V") "The q voltage by which current limits leave the capacitor short of its reference"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput wShift(unit = "rad/s") "Added to the control's speed"
    annotation(Placement(transformation(extent = {{100, 30}, {120, 50}})));
  Interfaces.RealOutput room[2](each unit = "W") "By how much the power may change: the least, and the most"
    annotation(Placement(transformation(extent = {{100, -50}, {120, -30}})));
  Units.Power Pb(start = 0, fixed = not system.steadyStart, nominal = rating) "Power of the bridge, filtered";
  Units.AngularVelocity wHeld(start = 0, fixed = not (following or system.steadyStart), nominal = 1) "Integral part of the shift";
  Real limiting(unit = "1") "1 while the power is at a bound, and else 0"
    annotation(__Microgrid_limiting = true);
  ShiftTrip overload(shift = wHeld/system.omegaNominal) if not following "Stops an inverter that cannot shed its excess"
    annotation(Dialog(group = "Parts"), Placement(transformation(extent = {{-20, -20}, {20, 20}})));
protected
  final parameter Real gain(unit = "rad/(s.W)") = KpLimit*system.omegaNominal/rating;
  Units.PerUnit absorbing = min(max(-2*pBridge/rating, 0), 1) "Rises from 0 to 1 as the bridge absorbs half its rating";
equation
  room = {max(Pmin, dcLeast) - Pb, min(Pmax, dcMost) - Pb};
  if following then
    der(Pb) = wLimit*(pBridge - Pb);
    wHeld = 0;
    wShift = 0;
    // A control that tracks a falling bound lags it, so only a large excess counts there.
    limiting = noEvent(if min(-room[1], room[2]) < (if not harvesting then 1e-6 elseif heeded then -0.1 else -1e-6)*rating then 1 else 0);
  else
    der(Pb) = wLimit*(pBridge + Ksync*current*max(withheld, absorbing*withheld) - Pb);
    TiLimit*der(wHeld) = wShift - wHeld;
    wShift = min(gain*max(room[2], -3*rating) + wHeld, 0) + max(gain*min(room[1], 3*rating) + wHeld, 0);
    limiting = noEvent(if abs(wShift) > 1e-9*system.omegaNominal then 1 else 0);
  end if;
initial equation
  if system.steadyStart then
    der(Pb) = 0;
    if not following then
      der(wHeld) = 0;
    end if;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{-40, 50}, {-40, 10}, {40, -10}, {40, -50}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
d(Pb)/dt = wLimit (pBridge + Psync - Pb)
room     = {max(Pmin, dcLeast) - Pb, min(Pmax, dcMost) - Pb}
gain     = KpLimit omegaNominal/rating
wShift   = min(gain max(room[2], -3 rating) + wHeld, 0) + max(gain min(room[1], 3 rating) + wHeld, 0)
TiLimit d(wHeld)/dt = wShift - wHeld
</pre>
<p>Within the bounds the shift is zero. Beyond one, this is a PI controller that moves the speed until the power is back at
that bound, so other sources take the rest. An excess counts up to three times the rating, since a fault may draw far more.
The idea is that of WECC's model REGFM_A1. Where no source can, the
speed runs away until the <a href=\"modelica://Microgrid.Controls.ShiftTrip\">ShiftTrip</a> acts.</p>
<p>A current limit hides how far the inverter's angle has run from the network's, since the power stops rising with it.
Psync counts that angle as power:</p>
<pre>
Psync = Ksync current withheld                   where withheld is positive
Psync = Ksync current withheld absorbing         where it is negative
absorbing = min(max(-2 pBridge/rating, 0), 1)
</pre>
<p>A fault or a starting motor makes <code>withheld</code> negative too, but the bridge then delivers power, so the speed is
left alone.</p>
<p>Under a grid-following control there is no shift and no Psync. The control keeps to <code>room</code> itself.</p>
</html>"));
end PowerLimit;
