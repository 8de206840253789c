<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="oscillator" instantiationToken="oscillator">
  <ModelExchange modelIdentifier="oscillator"/>
  <DefaultExperiment stopTime="2" stepSize="0.01"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="x" valueReference="1" initial="exact" start="0.1 0"><Dimension start="2"/></Float64>
    <Float64 name="der(x)" valueReference="2" derivative="1"><Dimension start="2"/></Float64>
    <Float64 name="u" valueReference="3" causality="input" start="0" unit="N"/>
    <Float64 name="m" valueReference="4" causality="parameter" start="2" min="0.001" unit="kg"/>
    <Float64 name="c" valueReference="5" causality="parameter" start="0.8"/>
    <Float64 name="k" valueReference="6" causality="parameter" variability="tunable" start="50"/>
    <Float64 name="wall" valueReference="7" causality="parameter" start="-1" unit="m"/>
    <Float64 name="force" valueReference="8" causality="output" unit="N"/>
    <Float64 name="gap" valueReference="9"/>
    <Boolean name="armed" valueReference="10" causality="input" start="false"/>
    <Int32 name="hits" valueReference="11" causality="output"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="8"/>
    <Output valueReference="11"/>
    <ContinuousStateDerivative valueReference="2"/>
    <EventIndicator valueReference="9"/>
  </ModelStructure>
</fmiModelDescription>
