within Microgrid.Blocks;
model LeadLag "A first-order lag, with or without a lead"
  extends Icons.Block;
  outer System system;
  parameter Units.Time T(min = 0) = 1 "Time constant of the lag"
    annotation(Dialog(group = "Time constants"));
  parameter Units.Time lead(min = 0) = 0 "Time constant of the lead"
    annotation(Dialog(group = "Time constants"));
  parameter Units.PerUnit initially = 0 "Start value of the state"
    annotation(Dialog(group = "Start"));
  parameter Boolean lags = T > 0 "Whether x is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  input Units.PerUnit u = 0 "Signal";
  Units.PerUnit x(start = initially, fixed = lags and not system.steadyStart) "Signal behind the lag";
  Real rate(unit = "1/s") "Rate of x";
  Units.PerUnit y = x + lead*rate "Output";
equation
  assert(lags or not lead > 0, "a lead needs a lag, but that time constant is zero");
  if lags then
    rate = (u - x)/T;
    der(x) = rate;
  else
    rate = 0;
    x = u;
  end if;
initial equation
  if lags and system.steadyStart then
    der(x) = 0;
  end if;
  annotation(
    Icon(graphics = {Line(points = {{-60, -40}, {-45, 10}, {-10, 33}, {60, 38}}, color = {0, 0, 127}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<pre>
y = (1 + s lead)/(1 + s T) u
</pre>
<p>With both time constants at zero, y = u.</p>
</html>"));
end LeadLag;
