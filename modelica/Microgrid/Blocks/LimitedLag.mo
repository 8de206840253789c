within Microgrid.Blocks;
model LimitedLag "A first-order lag that stops at its limits, without winding up"
  extends Icons.Block;
  outer System system;
  parameter Units.Time T(min = 0) = 1 "Time constant"
    annotation(Dialog(group = "Time constants"));
  parameter Units.PerUnit initially = 0 "Start value of the state"
    annotation(Dialog(group = "Start"));
  parameter Boolean lags = T > 0 "Whether y is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  input Units.PerUnit u = 0 "Signal";
  input Units.PerUnit lower = -1 "Least output";
  input Units.PerUnit upper = 1 "Greatest output";
  Units.PerUnit y(start = initially, fixed = lags and not system.steadyStart) "Output";
  Units.PerUnit excess = max(min(u - upper, y - upper + 1e-4), min(lower - u, lower - y + 1e-4)) - 1e-9 "Positive while the signal holds it at a limit";
equation
  assert(lower < upper, "the lower limit is not below the upper one");
  if lags then
    der(y) = Functions.confine((u - y)/T, y, lower, upper);
  else
    y = min(max(u, lower), upper);
  end if;
initial equation
  if lags and system.steadyStart then
    u = y;
  end if;
  annotation(
    Icon(graphics = {Line(points = {{-60, -40}, {-30, -40}, {30, 40}, {60, 40}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
T dy/dt = u - y,  with lower &lt;= y &lt;= upper
</pre>
<p>The state <a href=\"modelica://Microgrid.Functions.confine\">stops at a limit</a>, and leaves it as soon as u comes back. With T = 0, u is clipped.</p>
</html>"));
end LimitedLag;
