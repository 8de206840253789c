within Microgrid.Controls;
model PLL "Phase-locked loop: the speed that brings a frame's d axis onto a voltage"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Real KpPll(unit = "rad/s", min = 0) = 60*frequencyScale "Proportional gain of the PLL, for an error of one radian"
    annotation(Dialog(group = "Gains"));
  parameter Real KiPll(unit = "rad/s2", min = 1e-12) = 1400*frequencyScale^2 "Integral gain of the PLL, for an error of one radian"
    annotation(Dialog(group = "Gains"));
  parameter Units.AngularVelocity wPll(min = 1e-6) = 500*frequencyScale "Corner of the PLL's voltage filter"
    annotation(Dialog(group = "Gains"));
  parameter Boolean arctangent = false "Take the voltage's angle as the error, instead of its q part"
    annotation(Evaluate = true, Dialog(group = "Form"));
  Interfaces.RealInput v[2](each unit = "V") "Voltage, in the frame that turns at w"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealOutput w(unit = "rad/s") "Speed of the PLL's frame"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.Voltage vfd(start = voltage, fixed = arctangent and not system.steadyStart, nominal = voltage) "Filtered voltage, d";
  Units.Voltage vfq(start = 0, fixed = not system.steadyStart, nominal = voltage) "Filtered voltage, q";
  Units.AngularVelocity slip(start = 0, fixed = not system.steadyStart, nominal = 1) "The integrator: speed above nominal";
protected
  Units.PerUnit error = if arctangent then atan2(vfq, vfd + 1e-12*voltage) else vfq/voltage;
equation
  if arctangent then
    der(vfd) = wPll*(v[1] - vfd);
  else
    vfd = v[1];
  end if;
  der(vfq) = wPll*(v[2] - vfq);
  der(slip) = KiPll*error;
  w = system.omegaNominal + KpPll*error + slip;
initial equation
  if system.steadyStart then
    der(vfq) = 0;
    der(slip) = 0;
    if arctangent then
      der(vfd) = 0;
    end if;
  end if;
  annotation(
    defaultComponentName = "pll",
    Icon(graphics = {Text(extent = {{-60, -30}, {60, 30}}, textString = "PLL")}),
    Documentation(info = "<html>
<pre>
d(vf)/dt   = wPll (v - vf)
error      = vfq/voltage,  or arg(vf) with arctangent = true
d(slip)/dt = KiPll error
w          = omegaNominal + KpPll error + slip
</pre>
<p>The angle belongs to the host, which integrates <code>w</code> and gives <code>v</code> in that frame:</p>
<pre>
der(delta) = pll.w - system.omega;
pll.v = rotate(v, -delta);
</pre>
<p>The plain form filters the q part alone, and its gain falls with the voltage. The arctangent form has one more
state, and the same gain at any voltage. At 50 Hz and without the filter, the defaults give 6 Hz at a damping of
0.8.</p>
</html>"));
end PLL;
