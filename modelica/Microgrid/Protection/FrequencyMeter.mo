within Microgrid.Protection;
model FrequencyMeter "The frequency of a voltage, and its rate of change"
  extends Icons.Block;
  outer System system;
  parameter Units.Time Tm(min = 1e-5) = 0.5/system.frequency "Time constant of the measurement";
  parameter Units.Voltage Vmin(min = 1e-3) = 0.7*system.voltage "It is blocked below this voltage, line-to-line rms";
  parameter Boolean notched = false "Reject the ripple of an unbalance; a case in phase quantities does"
    annotation(Evaluate = true, __Microgrid_inPhases = true);
  Interfaces.RealInput v[2](each unit = "V") "Voltage, in the common frame"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput f(unit = "Hz") "Frequency"
    annotation(Placement(transformation(extent = {{100, 30}, {120, 50}})));
  Interfaces.RealOutput rocof(unit = "Hz/s") "Its rate of change"
    annotation(Placement(transformation(extent = {{100, -50}, {120, -30}})));
  Units.PerUnit ud(start = 0, fixed = not system.steadyStart) "Filtered direction of the voltage, d";
  Units.PerUnit uq(start = 0, fixed = not system.steadyStart) "Filtered direction of the voltage, q";
  Units.Frequency df1(start = 0, fixed = not system.steadyStart) "Frequency above nominal, after the first lag";
  Units.Frequency df2(start = 0, fixed = not system.steadyStart) "Frequency above nominal, after the second lag";
  Units.PerUnit settled(start = 0, fixed = not system.steadyStart) "Rises towards 1 while the voltage is above Vmin";
  Boolean valid = live and settled > 0.999 "Whether f and rocof can be trusted";
protected
  final parameter Units.Time Tu = Tm/10;
  Units.Voltage V = Functions.length(v, Vmin);
  Boolean live = V > Vmin;
  Units.Voltage negative[2](each start = 0, each fixed = notched and not system.steadyStart) "The voltage's negative sequence";
  Units.Frequency ripple[2](each start = 0, each fixed = notched and not system.steadyStart) "What is left in df at twice the frequency, and its quadrature";
  Units.PerUnit e[2] = if live then (v - negative)/noEvent(max(Functions.length(v - negative, Vmin), Vmin/2)) else zeros(2);
  Units.PerUnit u[2] = {ud, uq};
  Units.Frequency df = (e[2]*ud - e[1]*uq)/(2*Constants.pi*Tu*noEvent(max(ud^2 + uq^2, 0.25)));
equation
  der({ud, uq}) = (e - u)/Tu - (system.omega - system.omegaNominal)*Functions.j(u);
  if notched then
    der(negative) = system.omegaNominal/2*(v - negative) - 2*system.omega*Functions.j(negative);
    der(ripple) = {system.omegaNominal*(df - ripple[1]), 0} + 2*system.omega*Functions.j(ripple);
  else
    negative = zeros(2);
    ripple = zeros(2);
  end if;
  der(df1) = (df - ripple[1] - df1)/Tm;
  rocof = 2*(df1 - df2)/Tm;
  der(df2) = rocof;
  f = system.frequency + df2 + (Tu + 1.5*Tm)*rocof;
  der(settled) = if live then (1 - settled)/Tm else -settled/Tu;
initial equation
  if system.steadyStart then
    der({ud, uq, df1, df2, settled}) = zeros(5);
  end if;
  if system.steadyStart and notched then
    der(negative) = zeros(2);
    der(ripple) = zeros(2);
  end if;
  annotation(
    defaultComponentName = "meter",
    Icon(graphics = {Text(extent = {{-60, -45}, {60, 45}}, textString = "Hz", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
e          = v/|v| while |v| &gt; Vmin, and else 0
du/dt      = (e - u)/Tu - j (system.omega - omegaNominal) u,    Tu = Tm/10
df         = Im(e conj(u))/(2 pi Tu max(|u|^2, 0.25))
d(df1)/dt  = (df - df1)/Tm
d(df2)/dt  = rocof = 2 (df1 - df2)/Tm
f          = frequency + df2 + 1.6 Tm rocof
</pre>
<p><code>df</code> is the rate at which u turns against the nominal frequency, so the result does not depend on the
common frame. For small changes,</p>
<pre>
f/f_true = (1 + 1.6 s Tm)/((1 + s Tm) (1 + s Tm/2) (1 + s Tm/10))
</pre>
<p>So <code>f</code> follows a ramp without a lag, and overshoots a step by 16 %. <code>rocof</code> lags by 1.6 Tm. A
jump of the voltage's angle shows in both for a few Tm.</p>
<p><code>valid</code> is false from the instant at which the voltage falls below <code>Vmin</code>, until 7 Tm after it
has come back. Meanwhile f returns to nominal.</p>
<p>With <code>notched</code>, a filter takes the negative sequence out of v, and another takes twice the frequency out of df.
Both are tuned to the common frame's speed. They delay the measurement by a twelfth of a cycle.</p>
</html>"));
end FrequencyMeter;
