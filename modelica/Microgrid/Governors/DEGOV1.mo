within Microgrid.Governors;
model DEGOV1 "Diesel engine with an electronic governor, on droop or isochronous"
  extends Interfaces.Governor(final isochronous = not R > 0);
  import Microgrid.Interfaces.Feedback;
  parameter Units.PerUnit R(min = 0) = 0.05 "Droop; 0 is isochronous"
    annotation(Dialog(group = "Droop"));
  parameter Feedback feedback = Feedback.throttle "What the droop acts on"
    annotation(Evaluate = true, Dialog(group = "Droop"));
  parameter Units.Time TE(min = 0) = 0.05 "Lag of the power's measurement"
    annotation(Dialog(group = "Droop"));
  parameter Units.Time T1(min = 0) = 0.01 "Lag of the control box"
    annotation(Dialog(group = "Control box"));
  parameter Units.Time T2(min = 0) = 0.02 "Second lag of the control box: s^2 has the factor T1 T2"
    annotation(Dialog(group = "Control box"));
  parameter Units.Time T3(min = 0) = 0.2 "Lead of the control box"
    annotation(Dialog(group = "Control box"));
  parameter Real K(unit = "1/s", min = 1e-12) = 15 "Gain of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter Units.Time T4(min = 0) = 0.25 "Lead of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter Units.Time T5(min = 0) = 0.009 "Lag of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter Units.Time T6(min = 0) = 0.0384 "Second lag of the actuator"
    annotation(Dialog(group = "Actuator"));
  parameter Units.PerUnit Tmax = 1.1 "Greatest torque"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Engine"));
  parameter Units.PerUnit Tmin = -0.05 "Least torque: without fuel, that of friction"
    annotation(__Microgrid_limit = "lower", Dialog(group = "Engine"));
  parameter Units.Time TD(min = 0) = 0.024 "Dead time of the engine"
    annotation(Dialog(group = "Engine"));
  parameter Integer order(min = 1, max = 10) = 4 "States in the dead time"
    annotation(Evaluate = true, Dialog(group = "Engine"));
  parameter Boolean firstOrder = T1 > 0 "Whether box is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  parameter Boolean secondOrder = T1 > 0 and T2 > 0 "Whether boxAhead is a state" annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.PerUnit box(start = 0, fixed = firstOrder and not system.steadyStart, nominal = 0.01) "Error behind the lags of the control box";
  Units.PerUnit boxAhead(start = 0, fixed = secondOrder and not system.steadyStart, nominal = 0.01) "box + T2 d(box)/dt";
  Units.PerUnit throttle(start = 0, fixed = not system.steadyStart) "Position of the actuator, as a torque";
  Blocks.LeadLag meter(final T = if feedback == Feedback.power then TE else 0, final lead = 0, final initially = 0,
    u = if feedback == Feedback.power then Pe else throttle)
    annotation(Placement(transformation(extent = {{-85, -15}, {-55, 15}})));
  Blocks.LeadLag actuator(final T = max(T5, T6), final lead = T4, final initially = 0, x(nominal = 0.01), u = box + T3*boxRate)
    annotation(Placement(transformation(extent = {{-40, -15}, {-10, 15}})));
  Blocks.LeadLag linkage(final T = min(T5, T6), final lead = 0, final initially = 0, x(nominal = 0.01), u = actuator.y)
    annotation(Placement(transformation(extent = {{10, -15}, {40, 15}})));
  Controls.Delay engine(final T = TD, final order = order, u = throttle)
    annotation(Placement(transformation(extent = {{55, -15}, {85, 15}})));
  Real limiting(unit = "1") = noEvent(if (throttle > Tmax - 1e-4 and linkage.y > 1e-9) or (throttle < Tmin + 1e-4 and linkage.y < -1e-9) then 1 else 0) "1 while the actuator is at a limit, and else 0"
    annotation(__Microgrid_limiting = true);
protected
  Units.PerUnit error = R*(Pref - loading) - speedError;
  Real boxRate(unit = "1/s");
equation
  assert(Tmin < Tmax, "Tmin is not below Tmax");
  assert(firstOrder or not T3 > 0, "the lead T3 needs a lag, but T1 is zero");
  if secondOrder then
    T1*der(boxAhead) = error - box;
    boxRate = (boxAhead - box)/T2;
  elseif firstOrder then
    boxAhead = box;
    boxRate = (error - box)/T1;
  else
    boxAhead = box;
    boxRate = 0;
  end if;
  if firstOrder then
    der(box) = boxRate;
  else
    box = error;
  end if;
  der(throttle) = Functions.confine(K*linkage.y, throttle, Tmin, Tmax);
  Pm = speed*engine.y;
  loading = meter.y;
initial equation
  if system.steadyStart then
    linkage.y = 0;
    if firstOrder then
      der(box) = 0;
    end if;
    if secondOrder then
      der(boxAhead) = 0;
    end if;
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "DEGOV1", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
error = R (Pref - loading) - speedError
u = (1 + s T3)/(1 + s T1 + s^2 T1 T2) (1 + s T4)/((1 + s T5)(1 + s T6)) error
d(throttle)/dt = K u,  with Tmin &lt;= throttle &lt;= Tmax
Pm = speed exp(-s TD) throttle
loading = throttle,  or Pe/(1 + s TE) with feedback = power
</pre>
<p>The model and its names are PSS/E's. With R = 0 it is DEGOV, which holds nominal speed. Beside a grid or a second such
set, nothing brings its power back after a disturbance, and there is a mode at zero. The <a href=\"modelica://Microgrid.Controls.Delay\">dead time</a> is a Pade approximation.</p>
<p>The time constants are those of a diesel set in <a href=\"modelica://Microgrid.UsersGuide.References\">OpenIPSL</a>. The droop, the gain and Tmin
are ours.</p>
</html>"));
end DEGOV1;
