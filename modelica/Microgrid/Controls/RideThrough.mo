within Microgrid.Controls;
model RideThrough "Ceases to deliver current, and trips, when the voltage or the frequency is abnormal"
  extends Interfaces.Rated;
  extends Icons.Block;
  import Microgrid.Interfaces.Category;
  parameter Category category = Category.III "It gives the settings their defaults" annotation(Evaluate = true);
  parameter Units.PerUnit ceaseBelow(min = 0) = if category == Category.II then 0.3 else 0.5 "Voltage under which its current ceases, in per unit"
    annotation(Dialog(group = "Cessation"));
  parameter Units.PerUnit ceaseAbove(min = 0) = if category == Category.III then 1.1 else 1.2 "Voltage over which its current ceases, in per unit"
    annotation(Dialog(group = "Cessation"));
  parameter Units.PerUnit UV1(min = 0) = if category == Category.III then 0.88 else 0.7 "Setting of the first undervoltage trip, in per unit"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.Time UV1time(min = 0) = if category == Category.I then 2 elseif category == Category.II then 10 else 21 "Clearing time of the first undervoltage trip"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.PerUnit UV2(min = 0) = if category == Category.III then 0.5 else 0.45 "Setting of the second undervoltage trip, in per unit"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.Time UV2time(min = 0) = if category == Category.III then 2 else 0.16 "Clearing time of the second undervoltage trip"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.PerUnit OV1(min = 0) = 1.1 "Setting of the first overvoltage trip, in per unit"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.Time OV1time(min = 0) = if category == Category.III then 13 else 2 "Clearing time of the first overvoltage trip"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.PerUnit OV2(min = 0) = 1.2 "Setting of the second overvoltage trip, in per unit"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.Time OV2time(min = 0) = 0.16 "Clearing time of the second overvoltage trip"
    annotation(Dialog(group = "Voltage trips"));
  parameter Units.Frequency UF1(min = 0) = 58.5*system.frequency/60 "Setting of the first underfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Time UF1time(min = 0) = 300 "Clearing time of the first underfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Frequency UF2(min = 0) = 56.5*system.frequency/60 "Setting of the second underfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Time UF2time(min = 0) = 0.16 "Clearing time of the second underfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Frequency OF1(min = 0) = 61.2*system.frequency/60 "Setting of the first overfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Time OF1time(min = 0) = 300 "Clearing time of the first overfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Frequency OF2(min = 0) = 62*system.frequency/60 "Setting of the second overfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  parameter Units.Time OF2time(min = 0) = 0.16 "Clearing time of the second overfrequency trip"
    annotation(Dialog(group = "Frequency trips"));
  input Units.PerUnit level = 1 "Voltage at the port, in per unit";
  input Units.Frequency measured = system.frequency "Frequency";
  Interfaces.RealOutput y(unit = "1") "1 while it delivers, and 0 once it has ceased"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.PerUnit delivering(start = 1, fixed = not system.steadyStart) "Falls from 1 to 0 as its current ceases";
  Units.PerUnit ceased = noEvent(if level < ceaseBelow or level > ceaseAbove then 1 else 0) "1 while the voltage makes its current cease, and else 0"
    annotation(__Microgrid_limiting = true);
  Units.PerUnit abnormal = max({uv1Timer.u, uv2Timer.u, ov1Timer.u, ov2Timer.u, uf1Timer.u, uf2Timer.u, of1Timer.u, of2Timer.u}) "Positive while a trip is on its way"
    annotation(__Microgrid_pickup = true);
  Protection.DefiniteTime uv1Timer(final delay = UV1time, final reset = 0, u = UV1 - level)
    annotation(Placement(transformation(extent = {{-70, 20}, {-50, 40}})));
  Units.PerUnit uv1 = uv1Timer.y "1 while the first undervoltage trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime uv2Timer(final delay = UV2time, final reset = 0, u = UV2 - level)
    annotation(Placement(transformation(extent = {{-30, 20}, {-10, 40}})));
  Units.PerUnit uv2 = uv2Timer.y "1 while the second undervoltage trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime ov1Timer(final delay = OV1time, final reset = 0, u = level - OV1)
    annotation(Placement(transformation(extent = {{10, 20}, {30, 40}})));
  Units.PerUnit ov1 = ov1Timer.y "1 while the first overvoltage trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime ov2Timer(final delay = OV2time, final reset = 0, u = level - OV2)
    annotation(Placement(transformation(extent = {{50, 20}, {70, 40}})));
  Units.PerUnit ov2 = ov2Timer.y "1 while the second overvoltage trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime uf1Timer(final delay = UF1time, final reset = 0, u = noEvent(min((UF1 - measured)/system.frequency, level - readable)))
    annotation(Placement(transformation(extent = {{-70, -30}, {-50, -10}})));
  Units.PerUnit uf1 = uf1Timer.y "1 while the first underfrequency trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime uf2Timer(final delay = UF2time, final reset = 0, u = noEvent(min((UF2 - measured)/system.frequency, level - readable)))
    annotation(Placement(transformation(extent = {{-30, -30}, {-10, -10}})));
  Units.PerUnit uf2 = uf2Timer.y "1 while the second underfrequency trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime of1Timer(final delay = OF1time, final reset = 0, u = noEvent(min((measured - OF1)/system.frequency, level - readable)))
    annotation(Placement(transformation(extent = {{10, -30}, {30, -10}})));
  Units.PerUnit of1 = of1Timer.y "1 while the first overfrequency trip acts, and else 0" annotation(__Microgrid_trip = "itself");
  Protection.DefiniteTime of2Timer(final delay = OF2time, final reset = 0, u = noEvent(min((measured - OF2)/system.frequency, level - readable)))
    annotation(Placement(transformation(extent = {{50, -30}, {70, -10}})));
  Units.PerUnit of2 = of2Timer.y "1 while the second overfrequency trip acts, and else 0" annotation(__Microgrid_trip = "itself");
protected
  constant Units.PerUnit readable = 0.3 "Least voltage whose frequency counts";
  constant Units.PerUnit edge = 1e-3 "Width of the voltages over which the current ceases";
  constant Units.Time lag = 2e-3;
  Units.Time left = noEvent(max(min(UV1time - (if uv1Timer.timing then time - uv1Timer.since else 0),
    UV2time - (if uv2Timer.timing then time - uv2Timer.since else 0)), 0)) "How much later it would trip if its bus went dead now"
    annotation(__Microgrid_deadTrip = true);
equation
  lag*der(delivering) = Functions.ramp(level, ceaseBelow - edge, ceaseBelow) - Functions.ramp(level, ceaseAbove, ceaseAbove + edge) - delivering;
  y = delivering;
initial equation
  if system.steadyStart then
    der(delivering) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-60, 0}, {60, 0}}, color = {110, 110, 110}),
      Line(points = {{-60, 40}, {-35, 40}, {-35, -35}, {-5, -35}, {-5, -10}, {45, 30}, {60, 30}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
2 ms d(delivering)/dt = (1 between ceaseBelow and ceaseAbove, and 0 from 0.001 outside them) - delivering
</pre>
<p>Each of the eight trips acts once its setting has been passed for its time without a break. The frequency counts only above
0.3 pu of voltage. A tripped inverter does not come back by itself.</p>
<p>The defaults are those of IEEE 1547-2018, as EPRI's OpenDER has them. At another nominal frequency than 60 Hz, those in Hz keep their
per-unit values.</p>
</html>"));
end RideThrough;
