from grbstation.cli.main import main

main()
