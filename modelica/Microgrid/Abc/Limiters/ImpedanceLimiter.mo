within Microgrid.Abc.Limiters;
model ImpedanceLimiter "Two stages, for overload and for faults, set by the impedance that the inverter sees"
  extends Interfaces.CurrentLimiter(latched(each fixed = true));
  parameter Units.Current Ioverload(min = 1e-9) = Ifault/2 "Current in an overload, rms"
    annotation(Dialog(group = "Limit"));
  parameter Units.Resistance Zoverload(min = 0) = voltage/sqrt(3)/Ioverload "Impedance under which it is overloaded"
    annotation(Dialog(group = "Limit"));
  parameter Units.Resistance Zfault(min = 0) = voltage/sqrt(3)/Ifault "Impedance under which it sees a fault"
    annotation(Dialog(group = "Limit"));
  parameter Units.PerUnit resetRatio(min = 1) = 1/0.9 "Each stage resets at this multiple of its impedance"
    annotation(Dialog(group = "Limit"));
  parameter Units.Time timeout(min = 0) = 2 "Longest time for which it feeds a fault"
    annotation(Dialog(group = "Limit"));
  Boolean faulted[3](each start = false, each fixed = true) "The latch of the fault stage";
  Boolean timedOut[3](each start = false, each fixed = true);
protected
  Units.Time lasted[3](each start = 0, each fixed = true) "Since the fault stage was set";
  Interfaces.MeanSquare Vc(final f = fRms, final size = voltage, x = vc)
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Interfaces.MeanSquare Io(final f = fRms, final size = current, x = io)
    annotation(Placement(transformation(extent = {{-20, -50}, {20, -10}})));
equation
  for k in 1:3 loop
    latched[k] = started and Vc.square[k] < (Zoverload*(if pre(latched[k]) then resetRatio else 1))^2*Io.square[k];
    faulted[k] = started and Vc.square[k] < (Zfault*(if pre(faulted[k]) then resetRatio else 1))^2*Io.square[k];
    timedOut[k] = latched[k] and (pre(timedOut[k]) or (pre(faulted[k]) and lasted[k] > timeout));
    der(lasted[k]) = if faulted[k] and not timedOut[k] then 1 else 0;
    when not faulted[k] then
      reinit(lasted[k], 0);
    end when;
    ir[k] = if latched[k] then sqrt(2)*(if faulted[k] and not timedOut[k] then Ifault else Ioverload)*cos(theta[k]) else u[k];
  end for;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -35}, {60, 35}}, textString = "Z", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
Z = Vc/Io
overload   set Z &lt; Zoverload, reset Z &gt; resetRatio Zoverload
fault      set Z &lt; Zfault, reset Z &gt; resetRatio Zfault
timed out  set when the fault stage has lasted timeout, reset with the overload
ir = sqrt(2) Ifault cos(theta)      in overload and fault, until timed out
     sqrt(2) Ioverload cos(theta)   otherwise in overload
     u                              otherwise
</pre>
<p>It is blocked during the soft start. The thesis uses it with the inverter's <code>resonatorReset</code> = 1.</p>
</html>"));
end ImpedanceLimiter;
