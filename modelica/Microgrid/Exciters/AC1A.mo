within Microgrid.Exciters;
model AC1A "Brushless exciter: an alternator with a diode rectifier, and its regulator"
  extends Interfaces.Exciter(final idleError = (KE*(1 + 0.577*KC) + KD)*idleField/KA);
  parameter Units.Time TR(min = 0) = 0.02 "Lag of the voltage's measurement"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time TB(min = 0) = 0 "Lag of the compensator"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time TC(min = 0) = 0 "Lead of the compensator"
    annotation(Dialog(group = "Regulator"));
  parameter Units.PerUnit KA(min = 1e-6) = 400 "Gain of the amplifier"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time TA(min = 0) = 0.02 "Lag of the amplifier"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time KF(min = 0) = 0.03 "Gain of the rate feedback"
    annotation(Dialog(group = "Regulator"));
  parameter Units.Time TF(min = 0) = 1 "Lag of the rate feedback"
    annotation(Dialog(group = "Regulator"));
  parameter Units.PerUnit VAmax = 14.5 "Amplifier's greatest output"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Limits"));
  parameter Units.PerUnit VAmin = -14.5 "Amplifier's least output"
    annotation(__Microgrid_limit = "lower", Dialog(group = "Limits"));
  parameter Units.PerUnit VRmax = 6.03 "Regulator's greatest output"
    annotation(__Microgrid_limit = "upper", Dialog(group = "Limits"));
  parameter Units.PerUnit VRmin = -5.43 "Regulator's least output"
    annotation(__Microgrid_limit = "lower", Dialog(group = "Limits"));
  parameter Units.Time TE(min = 1e-6) = 0.8 "Time constant of the alternator"
    annotation(Dialog(group = "Alternator"));
  parameter Units.PerUnit KE = 1 "Resistance of its field"
    annotation(Dialog(group = "Alternator"));
  parameter Units.PerUnit KD(min = 0) = 0.38 "Demagnetization by its load"
    annotation(Dialog(group = "Alternator"));
  parameter Units.PerUnit KC(min = 0) = 0.2 "Commutating reactance of its rectifier"
    annotation(Dialog(group = "Alternator"));
  parameter Units.PerUnit E1(min = 0) = 4.18 "Its voltage at one point"
    annotation(Dialog(group = "Saturation"));
  parameter Units.PerUnit SE1(min = 0) = 0.1827 "Its saturation there"
    annotation(Dialog(group = "Saturation"));
  parameter Units.PerUnit E2(min = 0) = 5.6 "Its voltage at another point"
    annotation(Dialog(group = "Saturation"));
  parameter Units.PerUnit SE2(min = 0) = 0.255 "Its saturation there"
    annotation(Dialog(group = "Saturation"));
  Units.PerUnit VE(start = (1 + 0.577*KC)*idleField, fixed = not system.steadyStart) "Voltage of the alternator";
  Units.PerUnit VFE = KE*VE + iron.y + KD*Ifd "Field current of the alternator";
  Blocks.LeadLag sensor(final T = TR, final lead = 0, final initially = 1, u = Vc)
    annotation(Placement(transformation(extent = {{-85, 5}, {-55, 35}})));
  Blocks.LeadLag compensator(final T = TB, final lead = TC, final initially = KA*idleError, u = KA*(Vref - sensor.y - KF*stabilizer.rate))
    annotation(Placement(transformation(extent = {{-40, 5}, {-10, 35}})));
  Blocks.LimitedLag amplifier(final T = TA, final initially = KA*idleError, u = compensator.y, lower = VAmin, upper = VAmax)
    annotation(Placement(transformation(extent = {{10, 5}, {40, 35}})));
  Blocks.LeadLag stabilizer(final T = TF, final lead = 0, final initially = KA*idleError, u = VFE)
    annotation(Placement(transformation(extent = {{-15, -55}, {15, -25}})));
  Blocks.Saturation iron(final x1 = E1, final S1 = SE1, final x2 = E2, final S2 = SE2, u = VE)
    annotation(Placement(transformation(extent = {{55, -55}, {85, -25}})));
  Real limiting(unit = "1") = noEvent(if amplifier.excess > 0 or amplifier.y > VRmax or amplifier.y < VRmin or (VE < 1e-4 and VR < VFE) then 1 else 0) "1 while the regulator or the alternator is at a limit, and else 0"
    annotation(__Microgrid_limiting = true);
protected
  Units.PerUnit VR = min(max(amplifier.y, VRmin), VRmax) "Output of the regulator";
  Units.PerUnit n = KC*Ifd/max(VE, 1e-6) "Load of the rectifier";
equation
  assert(VRmin < VRmax, "VRmin is not below VRmax");
  assert(TF > 0 or not KF > 0, "the rate feedback KF needs a lag, but TF is zero");
  der(VE) = Functions.confine((VR - VFE)/TE, VE, 0, 1e9);
  Efd = VE*noEvent(if n < 0.433 then 1 - 0.577*max(n, 0) elseif n < 0.75 then sqrt(0.75 - min(n, 0.75)^2) else 1.732*max(1 - n, 0));
initial equation
  if system.steadyStart then
    VR = VFE;
  end if;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "AC1A", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
TA d(VA)/dt = KA (1 + s TC)/(1 + s TB) (Vref - Vc/(1 + s TR) - VF) - VA,  with VAmin &lt;= VA &lt;= VAmax
TE d(VE)/dt = min(max(VA, VRmin), VRmax) - VFE,  with VE &gt;= 0
VFE = KE VE + sat(VE) + KD Ifd
VF  = s KF/(1 + s TF) VFE
Efd = VE F(KC Ifd/VE)
F(n) = 1 up to n = 0,  1 - 0.577 n up to 0.433,  sqrt(0.75 - n^2) up to 0.75,  1.732 (1 - n) up to 1,  and then 0
</pre>
<p>The model is that of IEEE Std 421.5, without its limiters of over- and underexcitation. sat is a
<a href=\"modelica://Microgrid.Blocks.Saturation\">parabola</a>. The defaults are those of a diesel set in <a href=\"modelica://Microgrid.UsersGuide.References\">OpenIPSL</a>.</p>
</html>"));
end AC1A;
