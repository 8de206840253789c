within Microgrid.Abc;
model FourWireInverter "Four-leg inverter with resonant voltage and current loops, limiters for each phase, and optional droop"
  extends Interfaces.Source;
  extends Microgrid.Interfaces.Rated;
  extends Icons.Converter;
  parameter Units.Inductance Lf(min = 1e-12) = 1.35e-3*impedanceScale/frequencyScale "Inductance on the bridge's side"
    annotation(Dialog(group = "Filter"));
  parameter Units.Resistance rf(min = 0) = 0.1*impedanceScale "Resistance of Lf"
    annotation(Dialog(group = "Filter"));
  parameter Units.Inductance Ln(min = 0) = 0.45e-3*impedanceScale/frequencyScale "Inductance of the fourth leg"
    annotation(Dialog(group = "Filter"));
  parameter Units.Resistance rn(min = 0) = 0.1*impedanceScale "Resistance of Ln"
    annotation(Dialog(group = "Filter"));
  parameter Units.Inductance Lc(min = 1e-12) = 0.35e-3*impedanceScale/frequencyScale "Coupling inductance"
    annotation(Dialog(group = "Filter"));
  parameter Units.Resistance rc(min = 0) = 0.03*impedanceScale "Resistance of Lc"
    annotation(Dialog(group = "Filter"));
  parameter Units.Capacitance Cf(min = 1e-15) = 50e-6/(impedanceScale*frequencyScale) "Capacitance from each phase to the neutral"
    annotation(Dialog(group = "Filter"));
  parameter Units.Voltage Vn(min = 0) = voltage/sqrt(3) "Voltage set-point, rms of a phase"
    annotation(Dialog(group = "Voltage loop"));
  parameter Real Kpv(unit = "A/V", min = 0) = 0.05/impedanceScale "Proportional gain"
    annotation(Dialog(group = "Voltage loop"));
  parameter Real Kiv(unit = "A/(V.s)", min = 0) = 46.8*frequencyScale/impedanceScale "Resonant gain"
    annotation(Dialog(group = "Voltage loop"));
  parameter Real Ktv(unit = "V/A", min = 0) = 1.5*impedanceScale "Tracking gain of the anti-wind-up"
    annotation(Dialog(group = "Voltage loop"));
  parameter Units.PerUnit resonatorReset(min = 0, max = 1) = 0 "1 clears a phase's resonator when its current latch resets, and 0 keeps it"
    annotation(Dialog(group = "Voltage loop"));
  parameter Units.Time softStart(min = 1e-6) = 0.1/frequencyScale "Time in which the set-point rises from zero"
    annotation(Dialog(group = "Voltage loop"));
  parameter Real Kpc(unit = "V/A", min = 0) = 5*impedanceScale "Proportional gain"
    annotation(Dialog(group = "Current loop"));
  parameter Real Kic(unit = "V/(A.s)", min = 0) = 4000*impedanceScale*frequencyScale "Resonant gain"
    annotation(Dialog(group = "Current loop"));
  parameter Real Ktc(unit = "A/V", min = 0) = 0.1/impedanceScale "Tracking gain of the anti-wind-up"
    annotation(Dialog(group = "Current loop"));
  parameter Units.PerUnit Fc(min = 0) = 0.5 "Feed-forward of the capacitor voltage"
    annotation(Dialog(group = "Current loop"));
  parameter Units.AngularVelocity wc(min = 0) = 0.2*Constants.pi*frequencyScale "Half the bandwidth of both resonators"
    annotation(Dialog(group = "Current loop"));
  parameter Units.Current Itrip(min = 0) = 30*powerScale/voltageScale "Trip level of the current reference, rms"
    annotation(Dialog(group = "Limits"));
  parameter Units.Current Ifault(min = 1e-9) = 30*powerScale/voltageScale "Current while limiting, rms"
    annotation(Dialog(group = "Limits"));
  parameter Units.Voltage Vlimit(min = 0) = 229*voltageScale "Largest bridge command, rms of a phase"
    annotation(Dialog(group = "Limits"));
  parameter Units.Voltage Vdc(min = 0) = 650*voltageScale "Dc voltage; the bridge gives at most half of it"
    annotation(Dialog(group = "Limits"));
  parameter Units.Frequency fRms(min = 1e-3) = 25*frequencyScale "Corner of the limiters' rms filters"
    annotation(Dialog(group = "Limits"));
  parameter Units.PerUnit Fdroop(min = 0) = 0 "Fall of the frequency at Pmax"
    annotation(Dialog(group = "Droop"));
  parameter Units.PerUnit Vdroop(min = 0) = 0 "Fall of the voltage at Qmax"
    annotation(Dialog(group = "Droop"));
  parameter Units.Power Pmax(min = 1e-3) = rating "Base of Fdroop"
    annotation(Dialog(group = "Droop"));
  parameter Units.ReactivePower Qmax(min = 1e-3) = 0.6*rating "Base of Vdroop"
    annotation(Dialog(group = "Droop"));
  parameter Units.AngularVelocity wp(min = 1e-3) = 10*Constants.pi*frequencyScale "Corner of the power filters"
    annotation(Dialog(group = "Droop"));
  input Units.Angle dtheta = if use_dtheta_in then dthetaWired else 0 "Added to its angle"
    annotation(Dialog(group = "Signals"));
  parameter Boolean use_dtheta_in = false "Take dtheta from the connector dtheta_in"
    annotation(Evaluate = true, HideResult = true, choices(checkBox = true), Dialog(group = "Signals"));
  Microgrid.Interfaces.RealInput dtheta_in(unit = "rad") if use_dtheta_in "Gives dtheta"
    annotation(Placement(transformation(extent = {{-120, 50}, {-100, 70}}), iconTransformation(extent = {{-100, 10}, {-80, 30}})));
  replaceable Limiters.CTVR currentLimiter
    constrainedby Interfaces.CurrentLimiter(final rating = rating, final voltage = voltage, final Itrip = Itrip, final fRms = fRms,
      theta = angle, u = u, final Ifault = Ifault, vc = vc, io = io, started = rise > 1.5) "Current limiter"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{-60, -20}, {-20, 20}})));
  replaceable Limiters.VoltageSaturation voltageLimiter
    constrainedby Interfaces.VoltageLimiter(final rating = rating, final voltage = voltage, final Itrip = Itrip, final fRms = fRms,
      theta = angle, u = u, final Vlimit = Vlimit, y = y) "Voltage limiter"
    annotation(choicesAllMatching = true, Dialog(group = "Parts"), Placement(transformation(extent = {{20, -20}, {60, 20}})));
  Units.Current iL[3](each start = 0, each fixed = true, each nominal = current) "Bridge current";
  Units.Voltage vc[3](each start = 0, each fixed = true, each nominal = voltage) "Capacitor voltage";
  Units.Current io[3](each start = 0, each fixed = true, each nominal = current, each stateSelect = StateSelect.always) "Output current"
    annotation(__Microgrid_rideThrough = "io");
  Units.Power P(start = 0, fixed = true, nominal = rating) "Filtered active power at the capacitor";
  Units.ReactivePower Q(start = 0, fixed = true, nominal = rating) "Filtered reactive power at the capacitor";
  Units.Voltage ev[3] "Error of the capacitor voltage"
    annotation(__Microgrid_rideThrough = "ev");
  Units.Current u[3] "The current that the voltage loop asks for"
    annotation(__Microgrid_rideThrough = "u");
  Real currentLimited[3](each unit = "1") "1 while a phase's current limiter acts, and else 0"
    annotation(__Microgrid_rideThrough = "currentLimited");
  Real voltageLimited[3](each unit = "1") "1 while a phase's voltage limiter acts, and else 0"
    annotation(__Microgrid_rideThrough = "voltageLimited");
  Real limiting(unit = "1") = max(max(currentLimited), max(voltageLimited)) "1 while any limiter acts, and else 0"
    annotation(__Microgrid_limiting = true);
protected
  Microgrid.Interfaces.RealOutput dthetaWired(unit = "rad") "dtheta_in, where there is one"
    annotation(HideResult = true, Placement(transformation(extent = {{-86, 56}, {-78, 64}})));
  Real rise(start = 0, fixed = true) "Time since the start, in soft starts, up to 2";
  Units.Angle angle[3] = theta + fill(dtheta, 3);
  Units.Current a1[3](each start = 0, each fixed = true, each nominal = current) "Resonator of the voltage loop";
  Units.Current a2[3](each start = 0, each fixed = true, each nominal = current);
  Units.Voltage b1[3](each start = 0, each fixed = true, each nominal = voltage) "Resonator of the current loop";
  Units.Voltage b2[3](each start = 0, each fixed = true, each nominal = voltage);
  Units.Voltage y[3] "The voltage that the current loop asks for";
  Units.Voltage drop[3] "Across Lf and Ln";
equation
  connect(dtheta_in, dthetaWired)
    annotation(Line(points = {{-110, 60}, {-82, 60}}, color = {0, 0, 127}));
  if not use_dtheta_in then
    dthetaWired = 0;
  end if;
  der(rise) = if rise < 2 then 1/softStart else 0;
  der(P) = wp*(vc*io - P);
  der(Q) = wp*(Interfaces.reactivePower(vc, io) - Q);
  w = system.omegaNominal*(1 - Fdroop*P/Pmax);

  ev = sqrt(2)*min(rise, 1)*Vn*(1 - Vdroop*Q/Qmax)*cos(angle) - vc;
  u = Kpv*ev + a1;
  der(a1) = Kiv*(ev + Ktv*(currentLimiter.ir - u)) - 2*wc*a1 - system.omegaNominal*a2;
  der(a2) = system.omegaNominal*a1;
  y = Kpc*(currentLimiter.ir - iL) + b1 + Fc*vc;
  der(b1) = Kic*(currentLimiter.ir - iL + Ktc*(voltageLimiter.vi - y)) - 2*wc*b1 - system.omegaNominal*b2;
  der(b2) = system.omegaNominal*b1;

  for k in 1:3 loop
    drop[k] = max(-Vdc/2, min(Vdc/2, voltageLimiter.vi[k])) - vc[k] - rf*iL[k] - rn*sum(iL);
    currentLimited[k] = if currentLimiter.latched[k] or noEvent(abs(currentLimiter.ir[k] - u[k]) > 1e-9*current) then 1 else 0;
    voltageLimited[k] = if voltageLimiter.latched[k] or noEvent(abs(voltageLimiter.vi[k] - y[k]) > 1e-9*voltage) then 1 else 0;
    when not currentLimiter.latched[k] then
      reinit(a1[k], (1 - resonatorReset)*pre(a1[k]));
      reinit(a2[k], (1 - resonatorReset)*pre(a2[k]));
    end when;
  end for;
  Lf*der(iL) = drop - fill(Ln/(Lf + 3*Ln)*sum(drop), 3);
  Cf*der(vc) = iL - io;
  Lc*der(io) = vc - rc*io - v;
  i = -io;
  annotation(
    defaultComponentName = "inv1",
    Icon(graphics = {
      Text(extent = {{-35, -92}, {75, -58}}, textString = "abc", textColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>An averaged bridge with an LCL filter. With w0 the nominal speed, for each phase:</p>
<pre>
ev = sqrt(2) Vn (1 - Vdroop Q/Qmax) cos(theta + dtheta) - vc
u  = Kpv ev + Kiv s/(s^2 + 2 wc s + w0^2) (ev + Ktv (ir - u))
ir = currentLimiter(u)
y  = Kpc (ir - iL) + Fc vc + Kic s/(s^2 + 2 wc s + w0^2) (ir - iL + Ktc (vi - y))
vi = voltageLimiter(y)

Lf diL/dt + Ln d(sum(iL))/dt = clip(vi, Vdc/2) - vc - rf iL - rn sum(iL)
Cf dvc/dt = iL - io
Lc dio/dt = vc - rc io - v

w = w0 (1 - Fdroop P/Pmax)
</pre>
<p>P and Q are the powers at the capacitor, through a lag at <code>wp</code>. The droop keeps running while the current
is limited, and the resonators stay at w0. The slots take the <a href=\"modelica://Microgrid.Abc.Limiters\">Limiters</a>.</p>
<p>At 10 kVA, 381 V and 50 Hz the defaults are those of case 3a in N. Bottrell, PhD thesis, Imperial College London,
2014. The thesis does not give <code>Vdc</code>, <code>softStart</code>, the rms filters, the resonators' numerator or
where the tracking terms enter. The last three were chosen to match its results.</p>
</html>"));
end FourWireInverter;
