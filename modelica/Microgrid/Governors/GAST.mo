within Microgrid.Governors;
model GAST "Gas turbine: a valve with droop, under a limit on the exhaust's temperature"
  extends Interfaces.Governor(final isochronous = false);
  import Microgrid.Interfaces.Gate;
  parameter Units.PerUnit R(min = 1e-6) = 0.05 "Droop. For an isochronous governor, use DEGOV1"
    annotation(Dialog(group = "Control"));
  parameter Units.PerUnit AT(min = 0) = 1 "Load that the ambient temperature allows"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Control"));
  parameter Units.PerUnit KT(min = 0) = 2 "Gain of the temperature control"
    annotation(Dialog(group = "Control"));
  parameter Gate gate = Gate.least "Which demand reaches the valve. Where the two are equal, this chooses the side for the modes"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
  parameter Units.Time T1(min = 0) = 0.4 "Lag of the valve"
    annotation(Dialog(group = "Valve"));
  parameter Units.PerUnit Vmax = 1.1 "Valve's greatest opening"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Valve"));
  parameter Units.PerUnit Vmin = -0.05 "Valve's least opening, less what friction takes"
    annotation(__Microgrid_limit = "lower", Dialog(group = "Valve"));
  parameter Units.Time T2(min = 0) = 0.1 "Lag of the fuel system"
    annotation(Dialog(group = "Turbine"));
  parameter Units.Time T3(min = 1e-6) = 3 "Lag of the exhaust's temperature"
    annotation(Dialog(group = "Turbine"));
  parameter Units.PerUnit Dt(min = 0) = 0 "Damping of the turbine"
    annotation(Dialog(group = "Turbine"));
  Blocks.LimitedLag valve(final T = T1, final initially = 0, u = demand, lower = Vmin, upper = Vmax)
    annotation(Placement(transformation(extent = {{-75, -15}, {-45, 15}})));
  Blocks.LeadLag fuel(final T = T2, final lead = 0, final initially = 0, u = valve.y)
    annotation(Placement(transformation(extent = {{-15, -15}, {15, 15}})));
  Blocks.LeadLag exhaust(final T = T3, final lead = 0, final initially = 0, u = fuel.y)
    annotation(Placement(transformation(extent = {{45, -15}, {75, 15}})));
  Real limiting(unit = "1") = noEvent(if valve.excess > 0 or demand < wanted - 1e-6 then 1 else 0) "1 while the valve or the temperature limits the power, and else 0"
    annotation(__Microgrid_limiting = true);
protected
  Units.PerUnit wanted = Pref - speedError/R "The speed control's demand";
  Units.PerUnit allowed = AT + KT*(AT - exhaust.y) "The temperature control's demand";
  Units.PerUnit demand = if gate == Gate.speed then wanted elseif gate == Gate.temperature then allowed else min(wanted, allowed);
equation
  Pm = fuel.y - Dt*(speed - 1);
  loading = valve.y;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "GAST", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
T1 dx/dt = min(Pref - speedError/R, AT + KT (AT - z)) - x,  with Vmin &lt;= x &lt;= Vmax
T2 dy/dt = x - y
T3 dz/dt = y - z
Pm = y - Dt (speed - 1)
</pre>
<p>The model and its names are PSS/E's. At a load of just AT both demands are equal, and the turbine has other modes for a
rise than for a fall. <code>gate</code> then says which are meant.</p>
</html>"));
end GAST;
