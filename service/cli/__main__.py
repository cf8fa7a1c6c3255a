from prosperity.service.cli import main

main()
