<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="transmission" guid="{e30ff907-bc0f-527e-89fe-e955512e3e39}"
    description="A car with a torque converter and four gears"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="transmission"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="transmission" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="rpm"><BaseUnit rad="1" s="-1" factor="0.10471975511966"/></Unit>
    <Unit name="mph"><BaseUnit m="1" s="-1" factor="0.44704"/></Unit>
    <Unit name="lbf.ft"><BaseUnit kg="1" m="2" s="-2" factor="1.3558179483314"/></Unit>
  </UnitDefinitions>
  <TypeDefinitions>
    <SimpleType name="Gear">
      <Enumeration>
        <Item name="first" value="1"/>
        <Item name="second" value="2"/>
        <Item name="third" value="3"/>
        <Item name="fourth" value="4"/>
      </Enumeration>
    </SimpleType>
  </TypeDefinitions>
  <DefaultExperiment startTime="0" stopTime="50" stepSize="0.05"/>
  <ModelVariables>
    <ScalarVariable name="Erpm" valueReference="0" causality="output" initial="exact" description="Engine speed">
      <Real start="1000" unit="rpm"/>
    </ScalarVariable>
    <ScalarVariable name="Nw" valueReference="1" causality="output" initial="exact" description="Wheel speed">
      <Real start="0" unit="rpm"/>
    </ScalarVariable>
    <ScalarVariable name="der(Erpm)" valueReference="2"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(Nw)" valueReference="3"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="v" valueReference="4" causality="output" description="Speed of the car">
      <Real unit="mph"/>
    </ScalarVariable>
    <ScalarVariable name="Trpm" valueReference="5" causality="output" description="Speed of the gearbox output">
      <Real unit="rpm"/>
    </ScalarVariable>
    <ScalarVariable name="Ti" valueReference="6" causality="output" description="Impeller torque">
      <Real unit="lbf.ft"/>
    </ScalarVariable>
    <ScalarVariable name="To" valueReference="7" causality="output" description="Output torque">
      <Real unit="lbf.ft"/>
    </ScalarVariable>
    <ScalarVariable name="throttle" valueReference="8" causality="input" description="Throttle, in per cent">
      <Real start="50"/>
    </ScalarVariable>
    <ScalarVariable name="brake" valueReference="9" causality="input" description="Brake torque">
      <Real start="0" unit="lbf.ft"/>
    </ScalarVariable>
    <ScalarVariable name="gear" valueReference="10" causality="input" variability="discrete" description="The gear that is engaged">
      <Enumeration declaredType="Gear" start="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
      <Unknown index="2" dependencies="2"/>
      <Unknown index="5" dependencies="2"/>
      <Unknown index="6" dependencies="2"/>
      <Unknown index="7" dependencies="1 2 11"/>
      <Unknown index="8" dependencies="1 2 11"/>
    </Outputs>
    <Derivatives>
      <Unknown index="3"/>
      <Unknown index="4"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="3"/>
      <Unknown index="4"/>
      <Unknown index="5"/>
      <Unknown index="6"/>
      <Unknown index="7"/>
      <Unknown index="8"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
