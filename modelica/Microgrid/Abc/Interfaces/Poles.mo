within Microgrid.Abc.Interfaces;
partial model Poles "Three poles that close at once, and open each at a zero of its current"
  outer System system;
  constant Boolean leaves = false "Whether a run takes it out of the network once all its poles have opened";
  parameter Units.Time arcing(min = 0) = 5/system.frequency "Longest wait for a zero, after which a pole cuts its current"
    annotation(Dialog(group = "Opening"));
  input Real closed(unit = "1", min = 0, max = 1) = 1 "The command, 1 or 0; in a case, connect and disconnect give it"
    annotation(Dialog(group = "Signals"));
  Real conducts[3](each unit = "1") "1 while a pole conducts, and else 0";
protected
  constant Units.Time fade = 1e-6 "In which what is left of a cut current goes";
  Boolean commanded[3] "Whether each pole is told to conduct";
  Real rate[3](each unit = "A/s") "Of each current, while its pole conducts";
  Units.Current through[3] "Current of each pole";
  Units.Current x[3](each start = 0, each fixed = true) "Current of each pole, for as long as it conducts";
  Boolean conducting[3](each start = false, each fixed = true);
  discrete Real direction[3](each start = 0, each fixed = true) "Of each current at the command to open";
  discrete Units.Time deadline[3](each start = 0, each fixed = true);
equation
  for k in 1:3 loop
    when not commanded[k] then
      direction[k] = if noEvent(x[k] > 0) then 1 else -1;
      deadline[k] = time + arcing;
    end when;
    conducting[k] = commanded[k] or (pre(conducting[k]) and direction[k]*x[k] > 1e-6 and time < deadline[k]);
    conducts[k] = if pre(conducting[k]) then 1 else 0;
    der(x[k]) = if pre(conducting[k]) then rate[k] else -x[k]/fade;
    through[k] = if pre(conducting[k]) then x[k] else 0;
  end for;
  annotation(Documentation(info = "<html>
<p>Add equations for <code>commanded</code> and <code>rate</code>, and take the currents from <code>through</code>.
They are states, since a small voltage over a small resistance is too inexact to find a zero in. A run
turns <code>connected</code> into <code>closed</code>. It keeps the open device in its network, unless that
<code>leaves</code>, or has a source on each side.</p>
</html>"));
end Poles;
