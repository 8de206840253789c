within Microgrid.Exciters;
model SEXS "Simplified excitation system: a gain, a lead-lag and a limited lag"
  extends Interfaces.Exciter(final idleError = idleField/K);
  parameter Units.PerUnit K(min = 1e-6) = 100 "Gain"
    annotation(Dialog(group = "Regulator"));
  parameter Units.PerUnit TA_TB(min = 0) = 0.1 "Lead over lag"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time TB(min = 0) = 2 "Lag of the regulator"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time TE(min = 0) = 0.05 "Lag of the exciter"
    annotation(Dialog(group = "Exciter"));
  parameter Units.PerUnit Emax = 5 "Greatest field voltage"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Exciter"));
  parameter Units.PerUnit Emin = 0 "Least field voltage"
    annotation(__Microgrid_limit = "lower", Dialog(group = "Exciter"));
  Blocks.LeadLag regulator(final T = TB, final lead = TA_TB*TB, final initially = idleField, u = K*(Vref - Vc))
    annotation(Placement(transformation(extent = {{-55, -15}, {-25, 15}})));
  Blocks.LimitedLag field(final T = TE, final initially = idleField, u = regulator.y, lower = Emin, upper = Emax)
    annotation(Placement(transformation(extent = {{25, -15}, {55, 15}})));
  Real limiting(unit = "1") = noEvent(if field.excess > 0 then 1 else 0) "1 while the field voltage is at a limit, and else 0"
    annotation(__Microgrid_limiting = true);
equation
  Efd = field.y;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "SEXS", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
TE d(Efd)/dt = K (1 + s TA_TB TB)/(1 + s TB) (Vref - Vc) - Efd,  with Emin &lt;= Efd &lt;= Emax
</pre>
<p>The model and its names are PSS/E's.</p>
</html>"));
end SEXS;
