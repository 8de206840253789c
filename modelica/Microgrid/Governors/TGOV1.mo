within Microgrid.Governors;
model TGOV1 "Steam turbine: a valve with droop, and a reheater"
  extends Interfaces.Governor(final isochronous = false);
  parameter Units.PerUnit R(min = 1e-6) = 0.05 "Droop. For an isochronous governor, use DEGOV1"
    annotation(Dialog(group = "Control"));
  parameter Units.Time T1(min = 0) = 0.2 "Lag of the valve"
    annotation(Dialog(group = "Valve"));
  parameter Units.PerUnit Vmax = 1.1 "Valve's greatest opening"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Valve"));
  parameter Units.PerUnit Vmin = -0.05 "Valve's least opening, less what friction takes"
    annotation(__Microgrid_limit = "lower", Dialog(group = "Valve"));
  parameter Units.Time T2(min = 0) = 0.3 "Lead of the turbine"
    annotation(Dialog(group = "Turbine"));
  parameter Units.Time T3(min = 0) = 0.8 "Lag of the turbine"
    annotation(Dialog(group = "Turbine"));
  parameter Units.PerUnit Dt(min = 0) = 0 "Damping of the turbine"
    annotation(Dialog(group = "Turbine"));
  Blocks.LimitedLag valve(final T = T1, final initially = 0, u = Pref - speedError/R, lower = Vmin, upper = Vmax)
    annotation(Placement(transformation(extent = {{-55, -15}, {-25, 15}})));
  Blocks.LeadLag turbine(final T = T3, final lead = T2, final initially = 0, u = valve.y)
    annotation(Placement(transformation(extent = {{25, -15}, {55, 15}})));
  Real limiting(unit = "1") = noEvent(if valve.excess > 0 then 1 else 0) "1 while the valve is at a limit, and else 0"
    annotation(__Microgrid_limiting = true);
equation
  Pm = turbine.y - Dt*(speed - 1);
  loading = valve.y;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "TGOV1", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
T1 dx/dt = Pref - speedError/R - x,  with Vmin &lt;= x &lt;= Vmax
Pm = (1 + s T2)/(1 + s T3) x - Dt (speed - 1)
</pre>
<p>The model and its names are PSS/E's.</p>
</html>"));
end TGOV1;
